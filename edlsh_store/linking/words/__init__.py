"""The score by words, which docs/linking.md defines. kernel/words/ has its inner loop.

`letters` and `splitting` make words of texts, and `target` holds those of the right rows. `table`
lists the texts that have each word, and `vocabulary` finds the right words that a left one is
related to. `finder` links and `grouping` dedupes.
"""
