# relaytune firmware: `relaytune flash` replaces a main.py that begins with these words.
import gc
import os

try:
    os.stat("relaytune_data/flashing")
except OSError:
    gc.collect()
    free = gc.mem_free()
    from relaytune_fw.app import main

    main(free)
else:
    # Old and new files may be mixed, so none of them runs and no pin is driven.
    print("relaytune: the last flash was interrupted: run `relaytune flash` again")
