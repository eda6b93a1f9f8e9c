"""What a reader sees for a switching market's results and parameters, unless its file says otherwise."""

LABELS = {
    "regime.*": "Regime of *",
    "import_parity.*": "Import parity of *",
    "export_parity.*": "Export parity of *",
}
