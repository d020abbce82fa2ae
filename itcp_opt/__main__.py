"""Run the command line as `python -m itcp_opt`."""

from itcp_opt.cli.main import main

if __name__ == "__main__":
    main()
