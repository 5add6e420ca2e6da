"""./run demo: three real nodes form, lose and mend a bridge."""
