"""The FTP(S) and HTTP drop box: immutable uploads with their arrival times."""
