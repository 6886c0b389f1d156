id: variable_pim_covariance
label: PIM Covariance
category: '[PIM]'
flags: [show_id, python]

parameters:
-   id: model
    label: Model
    dtype: enum
    default: 'exponential'
    options: [exponential, scattering, planar, file]
    option_labels: [Exponential, Local scattering, Planar array, File]
-   id: antennas
    label: Antennas
    dtype: int
    default: '64'
    hide: ${ 'none' if model in ['exponential', 'scattering'] else 'all' }
-   id: rho
    label: Correlation
    dtype: real
    default: '0.7'
    hide: ${ 'none' if model in ['exponential'] else 'all' }
-   id: rows
    label: Rows
    dtype: int
    default: '8'
    hide: ${ 'none' if model in ['planar'] else 'all' }
-   id: columns
    label: Columns
    dtype: int
    default: '8'
    hide: ${ 'none' if model in ['planar'] else 'all' }
-   id: angle
    label: Angle (degrees)
    dtype: real
    default: '30'
    hide: ${ 'none' if model in ['scattering', 'planar'] else 'all' }
-   id: spread
    label: Spread (degrees)
    dtype: real
    default: '10'
    hide: ${ 'none' if model in ['scattering', 'planar'] else 'all' }
-   id: elevation
    label: Elevation (degrees)
    dtype: real
    default: '0'
    hide: ${ 'none' if model in ['planar'] else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if model in ['scattering', 'planar'] else 'all' }
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if model in ['file'] else 'all' }
-   id: array
    label: Variable
    dtype: string
    default: ''
    hide: ${ 'part' if model in ['file'] else 'all' }
-   id: parts
    label: Parts
    dtype: string
    default: ''
    hide: ${ 'part' if model in ['file'] else 'all' }

value: >-
    ${ pim.covariance.exponential(antennas, rho) if model == 'exponential'
    else pim.covariance.local_scattering(antennas, angle, spread, spacing) if model == 'scattering'
    else pim.covariance.planar(rows, columns, angle, spread, elevation, spacing=spacing) if model == 'planar'
    else pim.load_statistics(file, array or None, parts=parts or None).covariance }

asserts:
- ${ 1 <= antennas <= 1024 }
- ${ abs(rho) <= 1 }
- ${ 0 <= spread <= 90 }

templates:
    imports: from gnuradio import pim
    var_make: |-
        % if model == 'exponential':
        self.${id} = ${id} = pim.covariance.exponential(${antennas}, ${rho})
        % elif model == 'scattering':
        self.${id} = ${id} = pim.covariance.local_scattering(${antennas}, ${angle}, ${spread}, ${spacing})
        % elif model == 'planar':
        self.${id} = ${id} = pim.covariance.planar(${rows}, ${columns}, ${angle}, ${spread}, ${elevation}, spacing=${spacing})
        % else:
        self.${id} = ${id} = pim.load_statistics(${file}, ${array} or None, parts=${parts} or None).covariance
        % endif
    callbacks:
    - |-
        % if model == 'exponential':
        self.set_${id}(pim.covariance.exponential(${antennas}, ${rho}))
        % elif model == 'scattering':
        self.set_${id}(pim.covariance.local_scattering(${antennas}, ${angle}, ${spread}, ${spacing}))
        % elif model == 'planar':
        self.set_${id}(pim.covariance.planar(${rows}, ${columns}, ${angle}, ${spread}, ${elevation}, spacing=${spacing}))
        % else:
        self.set_${id}(pim.load_statistics(${file}, ${array} or None, parts=${parts} or None).covariance)
        % endif

documentation: |-
    Defines the covariance of the channel across an array's antennas, for a channel block and a
    detector to share. Put this block's ID in their Covariance field. Its parameters may be set by
    sliders while the flowgraph runs.

    Parameters:
      Model, Exponential: the paper's model, with a correlation from 0 to 1 between neighbouring
        antennas.
      Model, Local scattering: a linear array that sees scatterers around an angle from broadside,
        with a Gaussian angular spread.
      Model, Planar array: the same, for rows and columns of antennas.
      Model, File: statistics from `gr_pim estimate`, or a matrix in a NumPy, MATLAB, Octave, HDF5,
        netCDF, Excel or CSV file.
      Variable: the array or sheet to read, if the file has several.
      Parts: how a real array holds complex values, if no heading says: pairs (re, im, re, im) or
        halves (re, re, im, im).

file_format: 1
