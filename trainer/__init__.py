"""The periodic job: lease, sample, fit, check, publish. Its only public face is `pcad-trainer`."""
