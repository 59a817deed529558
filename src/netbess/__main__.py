"""python -m netbess"""

from netbess.cli import main

main()
