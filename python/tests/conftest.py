import signal

import pytest

pytest.register_assert_rewrite("support")

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
