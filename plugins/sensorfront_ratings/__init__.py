"""The bundled engines, which rate telescopes in this process or on any evaluator."""
