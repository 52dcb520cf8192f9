import sys


def main() -> None:
    try:
        from supervisor import cli

        cli.main()
    except KeyboardInterrupt:  # before the command line has loaded, and can take it itself
        sys.exit(130)


if __name__ == "__main__":
    main()
