"""The paper of Ritchie & Sieber: the runs at its own settings, and the test of its claims."""
