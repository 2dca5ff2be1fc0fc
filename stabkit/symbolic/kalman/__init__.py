"""The Kalman matrix of ``U_t + A U_x = -B U``, with the system's reader and its symmetrisers."""
