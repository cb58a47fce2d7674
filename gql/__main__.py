"""`python -m gql`."""

from gql.terminal.command import main

if __name__ == "__main__":
    main()
