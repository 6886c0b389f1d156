"""Says in plain words what is wrong with a stream. Each sentence rests on a measurement.

report.py      the order: a wrong setting, or else each cause, or else that none was found
settings.py    finds the format, profile, rate, frequency or number of antennas that was meant
causes.py      the list of causes, each with its test and its sentence
evidence.py    what they are judged on, from samples.py, preambles.py, inputs.py, interferers.py
               and sensitivity.py
"""
