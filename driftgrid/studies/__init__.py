"""The papers' tables and figures. A study is a script with a function `run(study)`, beside its published figures."""
