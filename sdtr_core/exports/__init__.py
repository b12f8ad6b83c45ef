"""Links, traces, run files, reports and scripts. Every later release must open what these write."""
