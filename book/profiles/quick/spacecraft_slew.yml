azimuths: [160]
band: 16
