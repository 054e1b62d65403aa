import sys

from sbe_codegen.cli import main

sys.exit(main())
