"""Lower bounds from the structure of a circuit in time, and from its symmetry.

Sum the detectors of each check over time. An undetected set of faults stays undetected, wrong
results vanish, and the same error in different rounds becomes one *folded* fault. So the image of
a lightest logical fault holds a *skeleton*: a logical set of folded faults of which no part is
undetected. The search lists the light skeletons, one for each orbit of the symmetries, and shows
that none *lifts* to a logical fault of the model, with one fault for each of its members and a few
more whose images cancel.

This holds for any way of summing detectors. A wrong guess at time costs steps and nothing else.
"""
