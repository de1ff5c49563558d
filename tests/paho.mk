# Debian 12 has paho-mqtt 1.6.1, whose interface differs from that of the 2.x in the venv.
OLD_PAHO := build/paho-1.6.1

.PHONY: test-old-paho
test-old-paho: venv
	test -d $(OLD_PAHO) || $(VENV)/bin/pip install --quiet --target $(OLD_PAHO) paho-mqtt==1.6.1
	export PYTHONPATH=$(abspath $(OLD_PAHO)) && \
	$(VENV)/bin/python -c 'import paho.mqtt; assert paho.mqtt.__version__ == "1.6.1"' && \
	$(VENV)/bin/pytest -n 3 tests/delivery tests/broker tests/ward tests/cli/test_check.py \
		tests/system/test_monitoring.py tests/system/test_faults.py
