import pytest

from ocsd_spark.inputs.formats.text import decode, decode_text, detect_encoding

NAMES = [
    ("cp949", ["강남역 충전소", "서울 시청 주차장", "마포 공영"]),
    ("cp932", ["東京駅前充電スタンド", "しんじゅく", "渋谷パーキング"]),
    ("cp950", ["臺北車站停車場", "信義區充電站", "板橋"]),
    ("gbk", ["福田充电站", "罗湖站", "深圳北站停车场"]),
    ("gbk", ["空车", "京B", "北京南"]),
    ("cp1251", ["Москва центр", "Парковка Тверская", "Вокзал"]),
    ("cp1250", ["Łódź Główna", "Świętokrzyska", "Żółkiewskiego"]),
    ("cp1250", ["Plzeň náměstí", "Děčín", "Křižíkova"]),
    ("cp1254", ["İstanbul Şişli", "Kadıköy Çarşı", "Beyoğlu"]),
    ("cp1257", ["Rīga Centrālā", "Ķengarags", "Mežaparks"]),
    ("cp1252", ["München Süd", "Größe", "Café"]),
    ("cp1252", ["Genève", "Zäziwil", "Århus", "Tromsø", "A Coruña", "São João"]),
    ("cp1252", ["£5 a day", "Bay n°2", "St Mary’s", "20 m²"]),
    ("cp1252", ["Pääkaupunki", "Töölö", "Hyvinkää"]),
    ("cp1252", ["Þórshöfn", "Mýrdalur", "Garðabær"]),
    ("cp1252", ["Tromsø", "Genève"]),
    ("cp874", ["สถานีชาร์จ กรุงเทพ", "ลานจอดรถ"]),
    ("cp1253", ["Αθήνα κέντρο", "Σταθμός Πειραιά"]),
    ("cp1256", ["محطة دبي", "موقف الرياض"]),
]


def table(names):
    return "name,lon,lat\n" + "".join(f"{name},13.{n}1,52.{n}4\n" for n, name in enumerate(names))


@pytest.mark.parametrize(("page", "names"), NAMES, ids=[page for page, _ in NAMES])
def test_a_few_names_show_their_code_page(page, names):
    for encoding in (page, "utf-8"):
        assert decode_text(table(names).encode(encoding), "file") == table(names)


@pytest.mark.parametrize("name", ["Rene\u0301", "Ștefan", "ǅep", "Ωμέγα", "Nguye\u0302\u0303n"])
def test_valid_utf8_is_utf8_whatever_else_it_could_be(name):
    assert (
        detect_encoding(table([name]).encode()) == detect_encoding(table([name]).encode(), "gbk") == "utf-8"
    )


def test_a_given_code_page_wins_where_its_bytes_are_utf8_by_chance():
    data = "id,状态\n".encode("gbk")
    assert decode(data, detect_encoding(data, "gbk")) == "id,状态\n"


def test_a_sample_that_ends_inside_a_character_is_still_known():
    assert detect_encoding("7,粤B1,空车\n8,粤B2,载客".encode("gbk")[:-1]) == "gb18030"
