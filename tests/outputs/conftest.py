import sys

collect_ignore = [] if sys.platform == "linux" else ["test_processes.py", "test_ring.py"]
