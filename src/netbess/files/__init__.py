"""Users' text files and workbooks, however they were saved."""
