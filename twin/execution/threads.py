"""The environment for numerical libraries, which must be set before they are imported."""

# Replications fill the cores already; a library's own threads would only compete with them. Arrow's own allocator
# reserves more addresses than a memory cap may allow.
LEAN_LIBRARIES = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "JE_ARROW_MALLOC_CONF": "background_thread:false",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
