"""What a program does to its logical qubits, whatever the code and the hardware."""
