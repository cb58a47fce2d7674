"""Small graphs on their own: symmetries, canonical forms and the list of motifs."""
