import sys

from giteki_cli.main import main

sys.exit(main())
