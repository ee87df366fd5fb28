"""Rates and threshold fits. They know statistics, never codes.

1. Do the curves cross? Larger codes must be better at low p and worse at high p, each by two
   standard errors. Otherwise `threshold` is `None`, and `reason` says which way to move the sweep.
2. Scaling. logit(rate) = cubic(x) + D / size^w, with x = ln(p / threshold) * size^(1/nu), is fitted
   by weighted least squares. Two more parameters, held by priors, let x depart from that form,
   since a wrong shape would pass for a drift. While the model fits badly, the p farthest from the
   crossing is dropped, down to four values; if the data still reject it, so is the smallest size.
3. Drift. The term in D makes the crossings of small codes drift towards the threshold, and takes
   three sizes to measure. The data can seldom tell w, so the fit averages over w from 0.3 to 2.2,
   weighted by how well each fits and by a prior around 1.4. The estimate ignores a drift below 1
   standard error, follows one above 2.2 in full, and goes part of the way in between.
4. Interval. It covers the threshold for every w that the data allow, and for no drift unless the
   drift is certain. It is stretched by any excess chi-squared, and is often lopsided.
5. The smallest code often stands apart, and then looks like the start of a drift. So the interval
   also covers the crossing of the others. If three or more of those rule the drift out, they are
   fitted alone.

Points with fewer than three errors are left out, and so are those at a plateau of pure guessing, 1
- 2^-k; curves that reach one are fitted as ln(-ln(1 - rate / plateau)). No point counts as more
precise than 0.1%, and points far from the rate at the crossing count less.
"""
