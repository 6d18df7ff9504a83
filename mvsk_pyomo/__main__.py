"""`python -m mvsk_pyomo` is the `mvsk` command."""

from mvsk_pyomo.cli.app import main

if __name__ == "__main__":
    main()
