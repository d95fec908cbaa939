"""What can be worked out from an observation alone, for the faces and the policies alike."""
