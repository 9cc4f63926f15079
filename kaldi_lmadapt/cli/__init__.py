"""The ``lmadapt`` command: one thin module for each subcommand, with heavy imports left late."""
