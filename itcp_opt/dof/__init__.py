"""DOF feasibility: can these links be active in one minislot?"""
