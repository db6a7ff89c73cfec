"""The long campaigns, which run only with SIDESLIP_TEST_CAMPAIGNS=1."""

import os

import pytest

CAMPAIGNS = bool(os.environ.get("SIDESLIP_TEST_CAMPAIGNS"))
campaign = pytest.mark.skipif(not CAMPAIGNS, reason="a campaign")
