"""The `qrc` command. Each module imports its work when it runs, so that --help is instant."""
