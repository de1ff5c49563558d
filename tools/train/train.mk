# make train ECGD_DATA=DIR [TRAIN=beat_labels] trains the named models and those built on them; see docs/models.md.
.PHONY: train
train: $(VENV)/installed-for-training  ## Train the learnt models again from the databases in ECGD_DATA
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m tools.train $(TRAIN)

$(VENV)/installed-for-training: $(VENV)/installed
	$(VENV)/bin/pip install --quiet --editable '.[train]'
	touch $@
