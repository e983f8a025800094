"""After a pass: memoranda of cooperation, and the notices that call their holders to a test."""
