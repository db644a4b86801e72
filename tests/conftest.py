from hypothesis import HealthCheck, settings

# Property tests draw the same examples on every run, and a slow machine does not fail them.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
