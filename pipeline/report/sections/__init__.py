"""The report's sections: which figures and tables it holds, and the words around them."""
