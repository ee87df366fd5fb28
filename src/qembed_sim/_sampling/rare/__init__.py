"""Rates too small to sample: populations of failing shots, and a search for hidden floors.

A fault of probability p is the parity of a Poisson count of mean -ln(1 - 2p)/2. So a shot is w
independent draws of faults, with w Poisson, and the rate is exactly the mean of f(w).

A pilot first samples up to 50,000 ordinary shots. If 10 fail, direct sampling goes on to about 400
failures (200 for slow decoders), with an exact binomial interval. Otherwise two methods share the
work.

Samples near likely failures. A sample is an ordinary shot with a few faults added. A failure counts
by how much likelier the sampling made it. The added faults come from three sources, and the pilot
gives most samples to those that need them:

1. *Light sets on which this decoder fails.* The pilot decodes every single fault, and then pairs
   and triples: all of them in a small model, and otherwise the likeliest that share detectors. That
   is up to 3,000,000 sets. Our decoders that search for light explanations get fewer.
2. *Two to four random faults that share detectors.*
3. *About half of a light logical fault.* The distance search finds some, and small swaps grow them
   into a library of up to 60,000. The model's symmetries in space and time multiply that.

Populations count the failures that those samples seldom reach. The pilot raises w until failures
are affordable, and the failing sets at that weight form a population. It steps down in weight:

1. Metropolis moves redraw some of a member's faults, or nudge them to faults that share a detector.
   A move is kept if the set still fails.
2. Some draws of each member are dropped, so many that about 40% of the sets still fail.
3. Each survivor gets fresh draws in their place until it fails again, and is weighted by the number
   of tries. More faults can cure a failure, and this weight makes the step unbiased all the same.

On a model as large as the gross code's, populations are slow and noisy: any that is affordable
falls short by orders of magnitude at low weights. Far below threshold, under a relay decoder, none
descends from high weights. The samples carry the estimate, and their failures start populations
that only move. If those leave what the samples cover, `high` is raised. `spectrum` then has only
the low weights.

The interval. Each unit of work is a whole estimate, with a population and samples of its own.
Effort 1 is 16 units for matching, and 8 for slower decoders. The rate is their mean. The interval
is Student's, in the logarithm. Its upper end is moved out, because a sample of skewed estimates
tends to lack its large ones.
"""
