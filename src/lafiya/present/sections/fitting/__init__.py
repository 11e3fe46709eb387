"""What is learnt from data: a fit, its checks, its areas, and a survey."""
