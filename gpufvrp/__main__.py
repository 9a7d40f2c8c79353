import sys

from gpufvrp.cli.main import main

sys.exit(main())
