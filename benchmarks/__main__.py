"""Every figure in docs/performance.md: python -m benchmarks"""

from benchmarks import control, polling, service
from benchmarks.report import print_machine

if __name__ == "__main__":
    print_machine()
    for part in (polling, control, service):
        part.main()
