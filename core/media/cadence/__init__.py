"""How film was laid on video's frames and fields, and the way back to the film's own frames."""
