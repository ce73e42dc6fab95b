# In a checkout: conda env create -f environment.yml && conda activate gravlab
name: gravlab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib-base>=3.10
  - numba>=0.61
  - numpy>=2
  - papermill>=2.6
  - pytest
  - scikit-learn>=1.5
  - scipy>=1.15
  - seaborn-base>=0.13
  - pip
  - pip:
      - -e .[arena,cluster,test]
