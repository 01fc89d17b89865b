"""What users bring: scenario files, rosters and logs, checked and ready for the twin."""
