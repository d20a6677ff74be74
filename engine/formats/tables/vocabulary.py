"""The words that may stand beside a quantity's name, by what they do to its meaning.

They are spelt as `units.fold` spells them. A word that is in none of these sets is not understood.
"""

from __future__ import annotations


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


FILLERS = words(
    "a an the of in at to from with on for and as is de del della dal dalla da di du des la le el en au aus "
    "der die das von vom im mit dari dalam desde depuis nel sul al l d"
)
#: How, when or how well a value was found.
HARMLESS = words(
    "mean average avg ave averaged median geometric geomean arithmetic lognormal value values best final "
    "preferred adopted selected chosen picked pick manual manually auto automatic approx approximate "
    "approximately about ca circa estimated estimate est measured measurement observed obs recorded reported "
    "calculated calc computed derived interpreted inferred assumed corrected revised reviewed checked "
    "verified validated confirmed rounded smoothed raw original new old updated field lab site station "
    "survey surveyed study this our data result results table report published literature archive "
    "experimental exp optional required si metric unit units number numeric decimal dimensionless unitless "
    "adim adimensional adimensionale ratio us international intl "
    "hv hvsr hvsrpy hvnsr mhvsr ehvsr nhv sr ssr nakamura sesame geopsy grilla tromino sprit dinver masw "
    "remi spac esac fk array noise ambient microtremor curve curves window windows spectral spectrum peak "
    "main first 1st fundamental dominant predominant natural resonance resonant frequency freq period f0 fo "
    "t0 a0 amplitude ns ew horizontal vertical gps gnss rtk dgps dem dtm lidar srtm map topo "
    "borehole boreholes bh well log logs logged drilled drilling driller drillers core cored cpt spt "
    "downhole crosshole refraction seismic inverted inversion model layer interval true tvd depth thickness "
    "shear swave pwave wave vs vp velocity phase rayleigh love bulk wet saturated sat insitu "
    "media medio mediana misurata misurato stimata stimato calcolata calcolato picco valore sondaggio fase "
    "promedio medida medido estimada estimado calculada calculado aprox pico valor sondeo moyenne moyen "
    "mesure mesuree estime estimee pic valeur forage environ mittel mittelwert gemessen geschatzt berechnet "
    "wert bohrung rata ratarata terukur puncak nilai "
    "clear clearest only lowest highest strongest largest primary principal representative typical nominal "
    "overall combined weighted quadratic squared rms modal konno ohmachi smoothing method analysis processed "
    "processing software visual visually identified determined obtained given stated taken read provided "
    "supplied digitised digitized extracted interpolated modelled modeled fitted fit predicted actual real "
    "known proven preliminary provisional uncorrected current latest previous recent campaign test tests "
    "recording record day night daytime summer winter spring autumn all each per if any where available "
    "applicable blank empty flat mark paper thesis database db catalogue catalog sheet column gis qgis "
    "google earth aster copernicus alos handheld levelling leveling engineering geological geotechnical "
    "geophysical lithological stratigraphic stratigraphy weathered fresh hard competent "
    "chiaro principale fondamentale manuale principal fundamentale medie misure "
    "january february march april may june july august september october november december"
)
#: A depth counted down from the ground.
BELOW = words("below beneath under down downward downwards positive sotto bajo sous unter u bawah")
GROUND = words(
    "ground surface grade land terrain gl gs egl ngl piano campagna pc superficie terreno suelo sol tn gok "
    "gelande gelandeoberkante mv maaiveld permukaan tanah"
)
BELOW_GROUND = words("bgs bgl bg bls blsd bs begl bns dpc ugok uok ppt")
#: A height above a datum.
HEIGHT = words(
    "above sea asl amsl msl aod od odn aodn ahd nap taw dng ngf ign69 nn nhn unn unhn um uber slm snm sm "
    "lmm npm nm moh dpl navd navd88 ngvd ngvd29 cgvd28 egm96 egm2008 datum rl ordnance elevation elev "
    "altitude height quota cota cote hohe kote elevasi mare mar mer sopra sobre orthometric ellipsoidal"
)
LEVEL = words("level livello nivel niveau")
ROCK = words(
    "bedrock rock rockhead basement substrate substratum substrato sustrato roccia basamento roca rocha "
    "roche rocher socle fels festgestein grundgebirge batuan batuandasar dtb"
)
COVER = words(
    "cover overburden drift sediment sediments soil soils superficial regolith alluvium quaternary copertura "
    "coltre sedimenti sedimentos relleno recouvrement lockergestein sedimen"
)
WATER = words(
    "water groundwater gw gwl swl wl aquifer piezometric falda acqua agua freatico eau nappe wasser "
    "grundwasser air"
)
WHOLE_HOLE = words("total td eoh final end hole length totale finale endteufe gesamt")
SPREAD = words(
    "std stdev stddev sd dev deviation sigma σ error err uncertainty var variance cov ± errore desviacion"
)
LIMIT = words("min max minimum maximum lower upper low high p05 p95 p16 p84 minimo massimo maximo")
GROUP = words("group gruppo grupo groupe gruppe gruppengeschwindigkeit grup")
SECOND_PEAK = words("2nd secondary f1 f2 secondario secundario")
EQUIPMENT = words(
    "sampling sample rate sensor geophone instrument filter corner cutoff nyquist casing screen diameter "
    "campionamento muestreo echantillonnage abtastrate building"
)
#: The names of map grids and geodetic datums, and the parts of a coordinate.
GRID = words(
    "utm zone zona fuso huso epsg srid crs wgs etrs etrf itrf nad ed gda mga nztm nzgd sirgas rgf rdn jgd "
    "lambert gauss boaga kruger krueger gk roma monte mario osgb bng national british irish itm grid state "
    "plane rd lv ch mercator tm local projected geographic geo geodetic coordinate coordinates coord system "
    "x y e n w s o me mn east west north south easting northing est ovest oeste ouest nord norte sud sur "
    "este ost bt bb ls lu lat lon long latitude longitude dec decimali decimales decimaux dezimal "
    "dezimalgrad signed sexagesimal sessagesimali gms"
)
MINUTES = words("' ′ m mm min mins minute minutes primi minuti minutos minuten menit")
SECONDS = words("\" '' ′′ s ss sec secs second seconds secondi secondes seg segundos sek sekunden detik")
