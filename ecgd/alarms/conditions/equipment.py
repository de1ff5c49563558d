"""The alarms whose causes the daemon finds: in the serial link, the settings, the broker and the disk."""

from ecgd.alarms.definition import Definition, Help

ALARMS = [
    Definition(
        name="signal_lost",
        rank=100,
        priority="medium",
        blinding=True,
        kind="technical",
        text="No data from the front end: check its cable and power",
        covers=("leads_off", "noise", "flat_line", "lead_off", "saturation", "data_loss"),
        help=Help(
            "The port is missing, silent or gives no valid frames",
            "Within 2 s",
            "When samples come",
            "Check the front end's cable and power; run `ecgd check`",
        ),
    ),
    Definition(
        name="signal_frozen",
        rank=110,
        priority="medium",
        blinding=True,
        kind="technical",
        text="The front end repeats the same samples: switch it off and on",
        covers=("leads_off", "noise", "flat_line", "lead_off", "saturation", "data_loss"),
        help=Help(
            "The front end repeats the same samples, with a period of up to 4 s. No rate is shown",
            "After a few repeats",
            "When new samples come",
            "See the patient; switch the front end off and on",
        ),
    ),
    Definition(
        name="settings_fault",
        rank=415,
        priority="medium",
        kind="technical",
        text="The settings cannot be used, so the last good ones are in force: run ecgd check",
        help=Help(
            "The settings are faulty, and the last good ones are in force",
            "At once",
            "When good settings are loaded",
            "Correct what `text` names, and reload",
        ),
    ),
    Definition(
        name="rate_mismatch",
        rank=410,
        priority="medium",
        kind="technical",
        text="The sample rate is not as set, so rates are wrong: correct serial.rate_hz",
        help=Help(
            "The measured sample rate is over 2 % from the stated one",
            "After 3 measurements",
            "When it is back within 1 %",
            "Correct `serial.rate_hz`: until then every rate and interval is wrong",
        ),
    ),
    Definition(
        name="broker_lost",
        rank=420,
        priority="medium",
        kind="technical",
        text="The broker cannot be reached: check the network and the [mqtt] settings",
        help=Help(
            "No connection to the broker",
            "After 1 s; at the daemon's start, after 5 s",
            "On connecting",
            "Watch the patient by other means; check the network. The events arrive later",
        ),
    ),
    Definition(
        name="data_loss",
        rank=620,
        priority="low",
        kind="technical",
        text="Samples are being lost: check the serial cable",
        help=Help(
            "Over 1 % of the last 10 s was lost. A single loss under 0.5 s does not count",
            "Within 1 s",
            "When under 0.2 % is lost",
            "Check the serial cable, and that no other program reads the port",
        ),
    ),
    Definition(
        name="storage_fault",
        rank=630,
        priority="low",
        kind="technical",
        text="Alarms cannot be kept on disk: check storage.dir",
        help=Help(
            "The store or the recorder cannot write, or the saved state was damaged",
            "At once",
            "When writing works",
            "Free or replace the card, and check the patient's limits. Alarms still go out",
        ),
    ),
]
