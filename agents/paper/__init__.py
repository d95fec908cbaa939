"""The schemes of the paper (Al-Abiad, Hassan and Hossain, arXiv 2101.07291) and their parts."""
