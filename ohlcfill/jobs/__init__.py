"""One module a job, and the steps that jobs share. Each joins bars, timing, maths and output."""
