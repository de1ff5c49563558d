# make validate ECGD_DATA=DIR [VALIDATE="beats vf --worst"]; see docs/validation.md.
.PHONY: validate
validate: venv  ## Score the engine against the annotated databases in ECGD_DATA
	$(VENV)/bin/python -m tools.validate $(VALIDATE)
