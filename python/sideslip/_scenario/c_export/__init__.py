"""A controller and its estimator as C99 for an electronic control unit."""
