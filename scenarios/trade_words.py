"""What maintenance systems call things: the usual headers of Maximo and SAP PM, and the statuses of work orders."""

import re

from twin.scenarios.tables.cells import plain

# By role, tried in order where no column has the role's own name or a common synonym.
EXPORT_HEADERS = {
    "time": (
        *("Malfunct. start", "Malfunction start", "Malfunction start date", "AUSVN", "FAILDATE", "Failure date"),
        *("Failed on", "Breakdown date", "Down from", "REPORTDATE", "Reported date", "Reported", "Reported on"),
        *("Date reported", "Notif. date", "Notification date", "QMDAT", "Created on", "ERDAT", "date_id"),
        *("Basic start date", "Bas. start date", "Bsc start date", "Bsc start", "GSTRP"),
    ),
    "started": (
        *("ACTSTART", "Actual start", "Actual start date", "Act. start", "Act. start date", "GSTRI", "Started on"),
        *("Start", "Start date", "Start time", "Work start"),
    ),
    "finished": (
        *("Malfunct. end", "Malfunction end", "Malfunction end date", "AUSBS", "ACTFINISH", "Actual finish"),
        *(
            "Actual finish date",
            "Act. finish",
            "Act. finish date",
            "Actual end",
            "GETRI",
            "GLTRI",
            "Finished on",
            "Finish",
        ),
        *("Finish date", "Finish time", "End", "End date", "End time", "Work end", "Completed", "Date completed"),
        *("Completed on", "Completion date", "Completn date"),
    ),
    "asset": (
        *("ASSETNUM", "Asset number", "Asset no", "EQUNR", "Equipment number", "Equipment no", "turbine", "turbine_id"),
        *("Functional location", "Functional loc.", "Funct. location", "TPLNR"),
    ),
    "event": (
        *("WORKTYPE", "Order type", "AUART", "Job type", "WO type", "Work order type", "Maintenance type"),
        *("Type of work", "Notification type", "Notifictn type", "QMART"),
    ),
    "status": ("WO status", "Work order status", "Order status", "Job status", "System status", "STTXT"),
    "order": (
        "WONUM",
        "Work order",
        "Work order id",
        "Work order number",
        "WO",
        "WO number",
        "Order number",
        "AUFNR",
        "Notification",
        "QMNUM",
    ),
    "text": ("Description", "Short text", "KTEXT", "Work description", "Long description", "Remarks"),
    "cost": (
        "Total actual costs",
        "Total act. costs",
        "Total sum (actual)",
        "ACTTOTALCOST",
        "Actual cost",
        "Total cost",
    ),
    "labour_cost": ("labor_cost", "ACTLABCOST", "Actual labor cost", "Actual labour cost"),
    "material_cost": ("ACTMATCOST", "Actual material cost", "Parts cost"),
    "quantity": ("qty",),
}
# Headers of when an order was written, which for planned work can be weeks before it is done.
_REPORTED = re.compile("report|creat|notif|qmdat|erdat|raised|opened|request")
# Columns that may be the other half of a key.
SITE_HEADERS = ("site", "site_id", "siteid")  # of the column that places assets
SITES = (*SITE_HEADERS, "plant", "werks", "maintenance_plant", "depot", "farm")
SIDES = ("side", "hand", "axle", "bank")
BREAKDOWN = ("breakdown", "msaus")  # SAP's tick box for a failure that stopped the asset
IS_TASK = ("istask", "is_task", "is_task?")  # Maximo's for a step of the order in column PARENT
PARENT = ("parent", "parent_wo", "parent_work_order")
WORK_TYPE = re.compile(r"(^|_)(work|job|order|wo|task|maint\w*|activity)_?(type|kind|class|category)")
ORDER_TYPE = re.compile(r"Z?PM\d\d|ZM\d\d")  # SAP's, whose meaning differs between firms
# Words that show a column to be the type of work, though not what a job does to its part; and words that hint at it.
PLANNED = {"scheduled", "unscheduled", "routine", "reactive", "proactive", "ppm", "periodic", "wartung", "préventif"}
MAY_BE_PLANNED = {"service", "servicing", "inspection", "maintenance", "predictive", "pdm", "lubrication", "inspektion"}

_CANCELLED = {"can", "cancel", "cancelled", "canceled", "void", "rejected", "deleted", "duplicate", "ncmp"}
_DELETED = {"dlfl", "dlt"}  # SAP marks cancelled orders so, and also finished ones that are to be archived
_CONFIRMED = {"cnf", "pcnf", "gmps"}  # hours or parts were booked
_DONE = {"comp", "close", "closed", "complete", "completed", "done", "finished", "histedit", "teco", "clsd", "cnf"}
_DONE |= {"noco"}
_OPEN = {"wappr", "appr", "wsch", "wmatl", "wpcond", "inprg", "crtd", "rel", "osno", "nopr", "nopo"}
_OPEN |= {"open", "pending", "scheduled", "new", "approved", "waiting", "progress", "created", "released"}
_YES = ("x", "y", "yes", "1", "true")


def bare(header: str) -> str:
    """A header with only its letters and digits, so that "Malfunct. start" is "Malfunct.Start"."""
    return re.sub(r"[\W_]+", "", header.casefold())


def is_report_date(header: str) -> bool:
    """Whether the header is that of the date on which an order was written."""
    return _REPORTED.search(plain(header)) is not None


def is_yes(cell: str) -> bool:
    """Whether a tick box is ticked."""
    return cell.lower() in _YES


def may_be_archived(status: str) -> bool:
    """Whether an order that counts as cancelled may only be marked for SAP's archive."""
    words = set(re.findall(r"[a-z]+", status.lower()))
    return bool(words & _DELETED and words & _DONE and not words & _CANCELLED)


def state_of(status: str) -> str | None:
    """Whether an order is "cancelled", "done" or "open", if its status says. SAP lists several in one cell."""
    words = set(re.findall(r"[a-z]+", status.lower()))
    if "not" in words:
        return None
    if words == {"canc"}:  # among SAP's other statuses, it says that capacity was not checked
        return "cancelled"
    if words & _DELETED and not words & _CANCELLED:
        return "done" if words & _CONFIRMED else "cancelled"
    states = {"cancelled": _CANCELLED, "done": _DONE, "open": _OPEN}
    return next((state for state, known in states.items() if words & known), None)
